// The service under test: it keeps users in memory, at the URL that it is given.
import { createServer } from "node:http";
import process from "node:process";

const { hostname, port } = new URL(process.argv[2]);
const users = new Set();

createServer(({ method, url }, response) => {
  if (method === "PUT") users.add(url);
  const found = url === "/" || (method === "DELETE" ? users.delete(url) : users.has(url));
  response.writeHead(found ? 200 : 404).end();
}).listen(Number(port), hostname, () => console.log(`listening on port ${port}`));
