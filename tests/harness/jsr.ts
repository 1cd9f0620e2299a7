// A stand-in for JSR on loopback. It takes what the real `deno publish` uploads, and serves it back unchanged.
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, relative } from "node:path";
import { project } from "./project.ts";
import { HOST } from "./servers.ts";

/** The files of an upload, by their path with a slash in front. */
function unpack(archive) {
  using folder = project();
  execFileSync("tar", ["-xzP", "--transform=s,^/,,"], { cwd: folder.dir, input: archive });
  return new Map(
    readdirSync(folder.dir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => join(parentPath, name))
      .map((path) => [`/${relative(folder.dir, path)}`, readFileSync(path)]),
  );
}

/** `url` is for the variable JSR_URL, and `files` holds what it serves, by path. */
export async function jsrServer() {
  const files = new Map();
  const publish = (name, version, uploaded) => {
    const manifest = {};
    for (const [path, bytes] of uploaded) {
      files.set(`/${name}/${version}${path}`, bytes);
      manifest[path] = { size: bytes.length, checksum: `sha256-${createHash("sha256").update(bytes).digest("hex")}` };
    }
    const { exports } = JSON.parse(uploaded.get("/deno.json"));
    files.set(`/${name}/${version}_meta.json`, JSON.stringify({ manifest, exports }));
    files.set(`/${name}/meta.json`, JSON.stringify({ latest: version, versions: { [version]: {} } }));
  };
  const server = createServer(async (request, response) => {
    const { pathname } = new URL(request.url, `http://${HOST}`);
    const [api, scope, name, version] =
      /^\/api\/scopes\/(\w+)\/packages\/([\w-]+)(?:\/versions\/(.+))?$/.exec(pathname) ?? [];
    if (api && request.method === "POST") {
      publish(`@${scope}/${name}`, version, unpack(Buffer.concat(await Array.fromAsync(request))));
      response.end(JSON.stringify({ id: "1", status: "success" }));
    } else if (api && !version) response.end("{}");
    else if (files.has(pathname)) response.end(files.get(pathname));
    else response.writeHead(404).end(JSON.stringify({ code: "notFound", message: "Not found" }));
  });
  await once(server.listen(0, HOST), "listening");
  server.unref();
  return { files, url: `http://${HOST}:${server.address().port}/` };
}
