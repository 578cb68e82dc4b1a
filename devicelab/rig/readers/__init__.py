"""An adapter for each kind of instrument. `rig.catalogue` names them."""
