data_manager:
  create_groups: [{ path: runs, Cls: ParamSpaceGroup }]
  load_cfg:
    pspace: { glob_str: pspace.yml, load_as_attr: true, unpack_data: true, target_path: runs }
    files:
      glob_str: sim_*/*
      path_regex: sim_(\d+)/
      target_path: runs/{match}/{basename}

select_and_combine:
  fields:
    walk: data/walk
    energy: data/agents/mean_energy
