/** The names of what a file of stages is made of: three bodies, and the steps that only they know. */
export const CLIMATE_BODIES = {
  open: "(open)",
  compute: "(compute)",
  write: "(write)",
  overTime: "(over time)",
  areaMean: "(area mean)",
  pick: "(pick)",
} as const;
