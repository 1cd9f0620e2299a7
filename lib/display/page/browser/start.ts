// The one front end: of a report, of a drawn graph and of `tdrun ui`. `npm run bundle` builds it.
/// <reference lib="dom" />
/// <reference lib="dom.iterable" />
import type { PageData } from "../html_document.ts";
import { startLivePage } from "./live_page.ts";
import { RunPage } from "./run_page.ts";

const data: PageData | null = JSON.parse(document.getElementById("data")!.textContent!);
const page = new RunPage();
document.body.append(page.element);
if (data) page.show(data);
else startLivePage(page);
