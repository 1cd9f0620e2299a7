import { createHash } from "node:crypto";
import { printable } from "../../base/wording.ts";
import type { Dag } from "../../engine/graph/dag.ts";
import { escapeText } from "../reports/markup.ts";
import type { RunView } from "../run_view.ts";
import { SCRIPT, STYLE } from "./bundle.ts";
import { draw, type Drawing } from "./drawing.ts";

/** All that the page shows of one run. */
export interface PageData {
  readonly view: RunView;
  readonly drawing: Drawing;
}

/**
 * The page. It shows `data`, or without any asks its server. Its policy lets it run its own script and load nothing.
 */
export function pageDocument(title: string, data: PageData | undefined): string {
  const hash = createHash("sha256").update(SCRIPT).digest("base64");
  const policy = `default-src 'none'; script-src 'sha256-${hash}'; style-src 'unsafe-inline'; img-src data:; ` +
    `base-uri 'none'; form-action 'none'${data ? "" : "; connect-src 'self'"}`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeText(printable(title))} · tdrun</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
</head>
<body>
<noscript>This page needs JavaScript.</noscript>
<script id="data" type="application/json">${JSON.stringify(data ?? null).replaceAll("<", "\\u003c")}</script>
<script>${SCRIPT}</script>
</body>
</html>`;
}

/** A run, or a graph that has not been run, as one file. */
export function htmlReport(view: RunView, dag: Dag): string {
  return pageDocument(view.title, { view, drawing: draw(dag) });
}
