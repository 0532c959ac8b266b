hydra:
  run:
    dir: interrupted/plugin_one
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S_%f}
    subdir: ${job_name:}
  launcher:
    _target_: hydra._internal.core_plugins.basic_launcher.BasicLauncher
  sweeper:
    _target_: hydra._internal.core_plugins.basic_sweeper.BasicSweeper
    max_batch_size: null
    params: null
  help:
    app_name: ${hydra.job.name}
    header: '${hydra.help.app_name} is powered by Hydra.

      '
    footer: 'Powered by Hydra (https://hydra.cc)

      Use --hydra-help to view Hydra specific help

      '
    template: '${hydra.help.header}

      == Configuration groups ==

      Compose your configuration from those groups (group=option)


      $APP_CONFIG_GROUPS


      == Config ==

      Override anything in the config (foo.bar=value)


      $CONFIG


      ${hydra.help.footer}

      '
  hydra_help:
    template: 'Hydra (${hydra.runtime.version})

      See https://hydra.cc for more info.


      == Flags ==

      $FLAGS_HELP


      == Configuration groups ==

      Compose your configuration from those groups (For example, append hydra/job_logging=disabled
      to command line)


      $HYDRA_CONFIG_GROUPS


      Use ''--cfg hydra'' to Show the Hydra config.

      '
    hydra_help: ???
  hydra_logging:
    version: 1
    root: null
    disable_existing_loggers: false
  job_logging:
    version: 1
    root: null
    disable_existing_loggers: false
  env: {}
  mode: RUN
  searchpath: []
  callbacks: {}
  output_subdir: null
  overrides:
    hydra:
    - hydra/output=folders
    - hydra/job_logging=none
    - hydra/hydra_logging=none
    - hydra.output_subdir=null
    - hydra.run.dir='interrupted/plugin_one'
    task:
    - data.path='one.csv'
    - data.target='flow'
    - data.future_inputs=['temp']
    - search.generations=3
    - search=de
    - ++genome._target_=gated.GatedGenome
    - horizon=3
    - search.population_size=5
    - ++trainer.epochs=6
    - workers=1
  job:
    name: neuroevo
    chdir: null
    override_dirname: ++genome._target_=gated.GatedGenome,++trainer.epochs=6,data.future_inputs=['temp'],data.path='one.csv',data.target='flow',horizon=3,search.generations=3,search.population_size=5,search=de,workers=1
    id: ???
    num: ???
    config_name: config
    env_set: {}
    env_copy: []
    config:
      override_dirname:
        kv_sep: '='
        item_sep: ','
        exclude_keys: []
  runtime:
    version: 1.3.8
    version_base: '1.3'
    cwd: /data
    config_sources:
    - path: hydra.conf
      schema: pkg
      provider: hydra
    - path: neuroevo.conf
      schema: pkg
      provider: main
    - path: ''
      schema: structured
      provider: schema
    output_dir: /data/interrupted/plugin_one
    choices:
      experiment: null
      search: de
      model: evolved
      executor: local
      trainer: scg
      genome: digits
      data: null
      hydra/env: default
      hydra/callbacks: null
      hydra/job_logging: none
      hydra/hydra_logging: none
      hydra/hydra_help: default
      hydra/help: default
      hydra/sweeper: basic
      hydra/launcher: basic
      hydra/output: folders
  verbose: false
