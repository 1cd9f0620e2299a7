// The words of the transformation language. They stand apart from its readers, which a list of commands never loads.
import { SPACE_TAGS } from "../../engine/sweep/space.ts";

/** The keys that take data from the tree. */
export const SELECTION_KEYS: readonly string[] = ["select", "select_and_combine", "select_base", "select_path_prefix"];

/** The tag of what the paths of `select` start from. */
export const SELECT_BASE = "select_base";

/** The keys of a section. */
export const SECTION_KEYS: readonly string[] = [
  ...["base_transform", "define", "transform", "meta_operations"],
  ...["compute_only", "exclude_from_all", "file_cache_defaults"],
  ...SELECTION_KEYS,
  // These tune dantro's own cache and log, and are passed over.
  ...["cache_dir", "verbosity"],
];

/** The top-level keys that bring data or draw it. */
export const DATA_KEYS: readonly string[] = ["data_manager", "plot_manager", "plots"];

/** The top-level keys of a file that loads, transforms and plots. */
export const TRANSFORM_KEYS: readonly string[] = [...SECTION_KEYS, ...DATA_KEYS];

/** Its YAML tags. */
export const TRANSFORM_TAGS: readonly string[] = [
  ...["!dag_tag", "!dag_result", "!dag_prev", "!dag_node", "!arg", "!kwarg", "!format", "!add"],
  ...SPACE_TAGS,
];
