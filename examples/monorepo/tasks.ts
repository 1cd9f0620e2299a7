// The tasks of a small workspace. After `npm install` here, from this folder or any below it:
//
//   tdrun                            lists them
//   tdrun build "test:*"             runs these, or reuses them
//   tdrun dev --watch                serves the shop, and builds it again after each change
//   tdrun deploy --env-file .env     asks first. It needs DEPLOY_URL and DEPLOY_TOKEN
import { readdirSync, readFileSync } from "node:fs";
import process from "node:process";
import { createInterface } from "node:readline/promises";
import { log, secret, service, sh, stage } from "tdrun";

const bundle = stage((cwd: string) => sh({ cwd })`esbuild src/index.ts --bundle --format=esm --outdir=dist`);
const check = stage((cwd: string) => sh({ cwd })`node --test test/*.js`);

const packages = readdirSync("packages").sort().map((name) => {
  const folder = `packages/${name}`;
  const { dependencies = {} } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  return { name, folder, needs: Object.keys(dependencies).map((other) => other.replace("@shop/", "build:")) };
});

export const builds = packages.map(({ name, folder, needs }) =>
  bundle(folder).named(`build:${name}`).after(needs)
    .cache({ inputs: [`${folder}/src`, `${folder}/package.json`], outputs: `${folder}/dist`, clean: true })
);

export const build = stage(() => {}).after(builds).description("Bundles every package");

export const tests = packages.map(({ name, folder }) =>
  check(folder).named(`test:${name}`).after(`build:${name}`).tags("check").cache({ inputs: `${folder}/test` })
);

export const typecheck = stage(() => sh`tsc`)
  .cache({ inputs: ["tsconfig.json", "packages/*/src", "packages/*/package.json"] })
  .tags("check")
  .description("Checks the types of all packages");

const address = `127.0.0.1:${process.env.PORT ?? 8000}`;

export const dev = service("dev", ["esbuild", `--serve=${address}`, "--servedir=packages/shop", "--watch=forever"], {
  ready: `http://${address}/`,
}).after("build:shop").description(`Serves the shop at http://${address}/`);

export const smoke = stage(async () => {
  const script = await (await fetch(`http://${address}/dist/index.js`)).text();
  if (!script.includes("menu")) throw new Error("The server does not send the shop");
}).after(dev).description("Asks the running shop for its script");

const confirm = stage("confirm", async () => {
  const lines = createInterface({ input: process.stdin, output: process.stdout });
  const answer = await lines.question("Deploy the shop? [y/N] ").finally(() => lines.close());
  return /^y/i.test(answer);
}).interactive().after(tests, typecheck, smoke).description("Asks whether to deploy");

export const deploy = stage(async () => {
  const { DEPLOY_URL: url, DEPLOY_TOKEN: token } = process.env;
  if (!url || !token) throw new Error("Set DEPLOY_URL and DEPLOY_TOKEN, or give them with --env-file");
  const headers = { authorization: `Bearer ${secret(token)}` };
  const response = await fetch(url, { method: "PUT", headers, body: readFileSync("packages/shop/dist/index.js") });
  if (!response.ok) throw new Error(`The host answers ${response.status}: ${await response.text()}`);
  log.info("The host answers:", await response.text());
}).when(confirm).description("Uploads the shop, after all checks and a question");
