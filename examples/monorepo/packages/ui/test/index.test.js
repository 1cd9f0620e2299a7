import assert from "node:assert/strict";
import { test } from "node:test";
import { list } from "../dist/index.js";

test("keeps text as text", () => assert.equal(list(["<b>"]), "<ul><li>&#60;b&#62;</li></ul>"));
