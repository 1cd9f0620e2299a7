// Tests what people install: the builds and packages, then the command's own tests against the binary that they leave.
import { defaultOutput } from "./binary.mjs";
import { conclude, suite, testFiles } from "./suite.mjs";
import { install } from "./toolchain.mjs";

install();
const endToEnd = testFiles("tests").filter((file) =>
  !/array_|compose|define|layout|netcdf|operations|plot_test|property|scheduler|stages_(errors_)?test/.test(file)
);
conclude([
  await suite("Builds and packages", "Bun", testFiles("tests/distribution")),
  await suite("The binary", "Bun", endToEnd, { TDRUN_BINARY: defaultOutput() }),
]);
