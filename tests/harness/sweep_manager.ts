/** Loads a sweep from `pspace.yml` and `sim_STATE/out.json` as the group `sims`, and draws into `out`. */
export const MANAGER = `data_manager:
  out_dir: out
  create_groups: [{ path: sims, Cls: ParamSpaceGroup }]
  load_cfg:
    pspace: { glob_str: pspace.yml, load_as_attr: true, unpack_data: true, target_path: sims }
    outs: { glob_str: sim_*/out.json, path_regex: 'sim_(\\d+)', target_path: "sims/{match:}/out" }
`;
