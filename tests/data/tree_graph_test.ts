import assert from "node:assert/strict";
import { test } from "node:test";
import { dataArray } from "../../lib/data/array/create.ts";
import { writeHdf5 } from "../../lib/data/formats/hdf5/write.ts";
import { createGraph } from "../../lib/data/tree/graph.ts";
import { group, leaf } from "../../lib/data/tree/nodes.ts";
import { project } from "../harness/project.ts";

const leaves = (values) => Object.fromEntries(Object.entries(values).map(([k, v]) => [k, v.members ? v : leaf(v)]));
const network = (values, attrs = {}) => group(leaves(values), attrs, "graph");
const series = (values) => group(leaves(values), {}, "time_series");
const edgesOf = (graph) => graph.mapEdges((_, attrs, source, target) => [source, target, ...Object.values(attrs)]);
const nodesOf = (graph) => graph.mapNodes((node, attrs) => [node, ...Object.values(attrs)]);
const refuses = (promise, message) => assert.rejects(promise, { message });

test("makes each kind of graph, by the attributes or the options", async () => {
  const values = { nodes: [0, 1, 2, 7], edges: [[0, 1], [1, 0], [0, 1], [2, 2]], w: [1, 2, 3, 4] };
  const make = async (attrs, options) => {
    const graph = await createGraph(network(values, attrs), { edge_props: ["w"], ...options });
    return [graph.type, graph.multi, graph.order, edgesOf(graph).join(" ")];
  };
  const all = "0,1,1 1,0,2 0,1,3 2,2,4";
  assert.deepEqual(await make({ directed: true, parallel: Int8Array.of(1) }), ["directed", true, 4, all]);
  assert.deepEqual(await make({ directed: 0, parallel: true }), ["undirected", true, 4, all]);
  assert.deepEqual(await make({ directed: 1, parallel: 0 }), ["directed", false, 4, "0,1,3 1,0,2 2,2,4"]);
  const simple = await make({ directed: true, parallel: true }, { directed: false, parallel_edges: false });
  assert.deepEqual(simple, ["undirected", false, 4, "0,1,3 2,2,4"]);
  await refuses(make({}), /The edge \[ 1, 0 \] is there twice/);
  await refuses(make({ directed: "maybe" }), /"directed" must be true or false/);
});

test("takes edges in rows or in columns, also one or none", async () => {
  const edges = async (edges, attrs) => edgesOf(await createGraph(network({ nodes: ["a"], edges }, attrs))).join(" ");
  assert.equal(await edges([["a", "b", "c"], ["b", "c", "a"]]), "a,b b,c c,a");
  assert.equal(await edges([[0, 1], [2, 3]]), "0,1 2,3");
  assert.equal(await edges([[0, 1], [2, 3]], { edge_container_is_transposed: true }), "0,2 1,3");
  assert.equal(await edges([[[0, 1]]]), "0,1");
  assert.equal(await edges([]), "");
  await refuses(edges([[0, 1, 2]]), /must have the shape \(n, 2\) or \(2, n\), but it has \(1, 3\)/);
  await refuses(edges([[0, NaN]]), /lacks one of its nodes/);
});

const growing = network({
  nodes: series({ 0: [0, 1], 10: [0, 1, 2] }),
  edges: series({ 0: [[0, 1]], 10: [[0, 1], [1, 2], [2, 0]] }),
  age: series({ 0: [5, NaN], 10: [15, 16, 0] }),
  place: series({ 0: [[0, 0], [1, 1]], 10: [[0, 1], [2, 3], [4, 5]] }),
  weight: series({ 0: [0.5], 10: [1, 2, 3] }),
}, { directed: true });

test("selects a time of a graph that grows", async () => {
  const props = { node_props: ["age", "place"], edge_props: ["weight"] };
  const first = await createGraph(growing, { ...props, at_time: 0 });
  assert.deepEqual([nodesOf(first), edgesOf(first)], [[["0", 5, [0, 0]], ["1", NaN, [1, 1]]], [["0", "1", 0.5]]]);
  for (const selector of [{ at_time_idx: -1 }, { sel: { time: 10 } }, { isel: { time: [1], other: 3 } }]) {
    const last = await createGraph(growing, { ...props, ...selector });
    assert.deepEqual(last.getAttributes(), { time: 10 });
    assert.deepEqual(last.getNodeAttributes(2), { age: 0, place: [4, 5] });
    assert.equal(edgesOf(last).join(" "), "0,1,1 1,2,2 2,0,3");
  }
  await refuses(createGraph(growing), /"nodes" must have the shape \(n,\).*at_time/);
  await refuses(createGraph(growing, { at_time: 5 }), /^The member "nodes": .*5/);
  await refuses(createGraph(growing, { at_time: 0, isel: { time: 0 } }), /both by label and by position/);
});

test("pairs properties by position, or by label on request", async () => {
  const along = (values, id) => dataArray(values, { dims: "id", coords: { id } });
  const history = dataArray([[1, 2, 3], [4, 5, 6]], { dims: ["time", "id"] });
  const tree = network({
    nodes: along([7, 8, 9], [0, 1, 2]),
    edges: [],
    all: along([3, 2, 1], [2, 1, 0]),
    some: along([3, 1], [2, 0]),
    history,
  });
  const nodes = async (name, align) => nodesOf(await createGraph(tree, { node_props: [name], align })).join(" ");
  assert.equal(await nodes("all"), "7,3 8,2 9,1");
  assert.equal(await nodes("all", true), "7,1 8,2 9,3");
  assert.equal(await nodes("some", true), "7,1 8,NaN 9,3");
  assert.equal(await nodes("history"), "7,1,4 8,2,5 9,3,6");
  await refuses(nodes("some"), /"some" has 2 values for 3 nodes/);
  await refuses(nodes("sme"), /Did you mean "some"/);
});

test("refuses what is no graph, and unknown options", async () => {
  await refuses(createGraph(leaf(3)), /made of a group, but this is 3/);
  await refuses(createGraph(network({ nodes: [1] })), /no member "edges"/);
  await refuses(createGraph(growing, { node_prop: [] }), /Did you mean "node_props"/);
});

test("makes a graph of an HDF5 file in a pipeline", async () => {
  using folder = project({
    "job.yaml": `
data_manager:
  load_cfg:
    run: { loader: hdf5, glob_str: run.h5, enable_mapping: true }
select:
  net: run/net
transform:
  - operation: .create_graph
    args: [!dag_tag net]
    kwargs: { at_time_idx: -1, edge_props: [weight], directed: null }
  - callattr: [!dag_prev , getEdgeAttribute, 1, 2, weight]
    tag: weight
`,
  });
  await writeHdf5(`${folder.dir}/run.h5`, { net: growing });
  const { stdout, stderr } = await folder.tdrun("job.yaml");
  assert.match(stdout, /weight\W+2\b/, stderr);
});
