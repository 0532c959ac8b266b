"""The configuration groups, installed as `neuroevo.conf`."""
