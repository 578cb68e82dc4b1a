"""What has changed in a printer since its model was fitted, from a few new patches."""
