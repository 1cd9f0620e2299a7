import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { loadPipeline } from "../../mod.ts";
import { project, root } from "../harness/project.ts";

const input = join(root, "tests/fixtures/stages/input/years");

const MISTAKES = [
  ["monthly: { variables: [snow] }", /There is no file ".*snow\.nc" for the variable "snow"/],
  ["monthly: { variables: [rsdt, net: rsdt - rsd] }", /"rsd".*"net".*Did you mean "rsdt"/],
  ["monthly: { variables: [net: ts +] }", /at character/],
  ["monthly: { variables: [a: b, b: a] }", /cycle: monthly\/a -> monthly\/b -> monthly\/a/],
  ["monthly: { variables: [ts, ts] }", /listed twice/],
  ["monthly: { variables: [ts: { scael: 2 }] }", /"scael".*Did you mean "scale"/],
  ["monthly: { variables: [ts: { scale: two }] }", /"scale" must be a number/],
  ["monthly: { variables: [ts: { encoding: { dtype: float128 } }] }", /dtype/],
  ["monthly: { variables: [ts: { area_mean: { region: { lat: 5 } } }] }", /two numbers/],
  ["monthly: { variables: [ts: { dag: [function: np.fft] }] }", /"np\.fft"/],
  ["monthly: { variables: [ts: { chunks: '${sizes.air}' }] }", /no constant "sizes\.air"/],
  ["setup: { a: '${b}', b: '${a}' }\nmonthly: { variables: [ts] }", /leads back to itself/],
  ["setup: { output_directory: { monthly: out } }\nmonthly: { variables: [ts] }", /Did you mean "output_directories"/],
  ["first: { variables: [ts] }\nmonthly: { reuse: frist, variables: [ts] }", /no stage "frist".*"first"/],
  ["monthly: { variables: [ts: { destination: x.nc }, tas: { destination: x.nc }] }", /would both be written/],
  ["monthly: { variables: [ts: { destination: tas.nc }, tas] }", /is an input/],
  ["mine: { resample: { resolution: 3D, method: mode }, variables: [ts] }", /"method"/],
  ["mine: { resample: fortnight, variables: [ts] }", /fortnight/],
  ["mine: { cycle: mnoth, variables: [ts] }", /no part "mnoth"/],
  ["setup: {}", /no stage with variables/],
];

for (const [yaml, pattern] of MISTAKES) {
  test(`refuses ${yaml.replace("\n", ", ")}`, async () => {
    using folder = project({ "p.yaml": yaml });
    await assert.rejects(loadPipeline(join(folder.dir, "p.yaml"), { state: { input } }), (error) => {
      assert.match(error.message, pattern);
      assert.match(error.position, /p\.yaml:\d+:\d+$/);
      return true;
    });
  });
}
