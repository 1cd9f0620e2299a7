import assert from "node:assert/strict";
import { test } from "node:test";
import { menu } from "../dist/index.js";

test("prices each product", () => assert.match(menu(), /Tea: €3\.50.*butter: €4\.20/));
