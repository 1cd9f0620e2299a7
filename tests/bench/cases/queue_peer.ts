// A plain worker of BullMQ for the same jobs.
import process from "node:process";
import { Worker } from "bullmq";
import { Redis } from "ioredis";

const connection = new Redis(process.argv[2], { maxRetriesPerRequest: null });
await new Worker("plain", ({ data }) => data, { connection, concurrency: 2 }).waitUntilReady();
console.error("It serves ");
