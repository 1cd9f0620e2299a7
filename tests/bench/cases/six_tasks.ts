import { mark } from "tdrun";

export const a = mark(() => {});
export const b = mark({ after: ["a"] }, () => {});
export const c = mark({ after: ["a"] }, () => {});
export const d = mark({ after: ["c"] }, () => {});
export const e = mark({ after: ["c"] }, () => {});
export const f = mark({ after: ["b", "d"] }, () => {});
