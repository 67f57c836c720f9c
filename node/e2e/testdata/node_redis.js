// Uses a cluster of three primaries through node-redis. The argument is a node's port.

const assert = require("node:assert/strict");
const { createClient, createCluster } = require("redis");

async function main() {
  const cluster = createCluster({ rootNodes: [{ url: `redis://127.0.0.1:${process.argv[2]}` }] });
  cluster.on("error", assert.ifError);
  await cluster.connect();
  assert.equal(cluster.getMasters().length, 3);

  const keys = Array.from({ length: 100 }, (_, i) => `js:${i}`);
  await Promise.all(keys.map((key) => cluster.set(key, key, { EX: 10000 })));
  assert.deepEqual(await Promise.all(keys.map((key) => cluster.get(key))), keys);

  await cluster.hSet("user", { name: "x", visits: 1 });
  assert.deepEqual({ ...(await cluster.hGetAll("user")) }, { name: "x", visits: "1" });
  await cluster.zAdd("scores", { value: "x", score: 1.5 });
  assert.deepEqual(await cluster.zRangeWithScores("scores", 0, -1), [{ value: "x", score: 1.5 }]);
  assert.deepEqual(await cluster.multi().incr("{n}a").incrBy("{n}b", 5).exec(), [1, 5]);
  await assert.rejects(cluster.mGet(["a", "b"]), /CROSSSLOT/);

  await cluster.disconnect();

  // The modules' commands come with this package, for one node at a time.
  const node = createClient({ url: `redis://127.0.0.1:${process.argv[2]}` });
  await node.connect();
  await node.bf.reserve("{b}seen", 0.001, 50, { EXPANSION: 4 });
  assert.deepEqual(await node.bf.mAdd("{b}seen", ["x", "x"]), [true, false]);
  const { size, ...info } = await node.bf.info("{b}seen");
  assert.deepEqual(info, { capacity: 50, numberOfFilters: 1, numberOfInsertedItems: 1, expansionRate: 4 });
  assert.ok(size > 0);
  await node.quit();
  console.log("done");
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
