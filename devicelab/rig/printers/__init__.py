"""An adapter for each kind of printer. `rig.catalogue` names them."""
