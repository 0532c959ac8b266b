name: scg
