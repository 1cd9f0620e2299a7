# Loads the 30 runs of epidemic_runs.ts, and plots each run, their means, and the spread of one setting.
#
#   tdrun examples/epidemic_runs.ts --input=outbreak
#   tdrun tree examples/epidemic.yaml --input=outbreak
#   tdrun examples/epidemic.yaml --input=outbreak --html outbreak/report.html
data_manager:
  out_dir: plots
  create_groups:
    - { path: runs, Cls: ParamSpaceGroup }
  load_cfg:
    pspace:
      glob_str: pspace.yml
      required: true
      load_as_attr: true
      unpack_data: true
      target_path: runs
    results:
      loader: hdf5
      glob_str: run_*/data.h5
      required: true
      path_regex: run_(\d+)/
      target_path: runs/{match}/data
      enable_mapping: true
    notes:
      glob_str: [run_*/params.yml, run_*/run.log]
      path_regex: run_(\d+)/
      target_path: runs/{match}/{basename}

plots:
  _by_day:
    kind: line
    x: day
    file_ext: [svg, png]

  each_run:
    based_on: _by_day
    creator: universe
    file_ext: svg
    select:
      seed: params/seed
      contacts: params/town/contacts
      data:
        path: data/ill
        transform:
          - xr.DataArray: !dag_prev
            kwargs: { dims: [day], name: people ill }
    transform:
      - .format: ["Seed {}, {} contacts a day", !dag_tag seed, !dag_tag contacts]
        tag: title
    helpers:
      set_title: { title: !dag_result title }

  mean_ill:
    based_on: _by_day
    creator: multiverse
    select_and_combine:
      fields: { ill: data/ill }
    transform:
      - .mean: [!dag_tag ill, seed]
      - .rename: [!dag_prev, { dim_0: day }]
        tag: data
    hue: contacts
    helpers:
      set_title: { title: Fewer contacts flatten the curve }
      set_labels: { y: "people ill, mean of 10 runs" }

  spared:
    based_on: _by_day
    creator: multiverse
    select_and_combine:
      fields: { spared: data/town/spared }
      subspace: { contacts: [4] }
    transform:
      - .squeeze: !dag_tag spared
      - .rename: [!dag_prev, { dim_0: day }]
        tag: data
    hue: seed
    helpers:
      set_title: { title: "Share of the town spared, at 4 contacts a day" }
      set_limits: { y: [0, ~] }
