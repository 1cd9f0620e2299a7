import assert from "node:assert/strict";
import { test } from "node:test";
import { price } from "../dist/index.js";

test("shows cents", () => assert.equal(price(1250), "€12.50"));
