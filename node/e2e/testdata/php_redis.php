<?php
// Uses a cluster of three primaries through phpredis. The argument is a node's port.

function expect($got, $want): void
{
    if ($got !== $want) {
        throw new Exception("got " . json_encode($got) . ", want " . json_encode($want));
    }
}

$cluster = new RedisCluster(null, ["127.0.0.1:$argv[1]"], 60, 60);
expect(count($cluster->_masters()), 3);

// phpredis splits these by slot.
$keys = array_map(fn ($i) => "php:$i", range(0, 99));
expect($cluster->mset(array_combine($keys, $keys)), true);
expect($cluster->mget($keys), $keys);

$scanned = [];
foreach ($cluster->_masters() as $primary) {
    expect($cluster->info($primary)["cluster_enabled"], 1);
    $cursor = null;
    do {
        array_push($scanned, ...($cluster->scan($cursor, $primary, "php:*") ?: []));
    } while ($cursor);
}
sort($scanned, SORT_NATURAL);
expect($scanned, $keys);

$cluster->hMSet("user", ["name" => "x", "visits" => 1]);
expect($cluster->hGetAll("user"), ["name" => "x", "visits" => "1"]);
$cluster->zAdd("scores", 1.5, "x");
expect($cluster->zRange("scores", 0, -1, true), ["x" => 1.5]);
expect($cluster->multi()->incr("a")->incrBy("b", 5)->exec(), [1, 5]);
expect($cluster->rawCommand("limit", "CL.THROTTLE", "limit", 15, 30, 60), [0, 16, 15, -1, 2]);

echo "done\n";
