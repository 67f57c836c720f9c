//go:build linux

package main

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/resp"
)

const (
	imagesFolder = "/usr/share/datasets/fashion-mnist"
	pixels       = 28 * 28
	graphM       = "16"
	graphEffort  = "200"
	neighbours   = 10
	// Recall is measured on so many queries. The rate is measured on timedQueries.
	checkedQueries, timedQueries = 300, 10_000
	wantedRecall                 = 0.99
)

// efforts are the values of EF that are tried, in order, until one reaches wantedRecall.
var efforts = []int{10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 33, 36, 40, 45, 50, 60, 80, 120, 200}

// readImages returns the first images of a file in the IDX format.
func readImages(name string, count uint64) ([][]byte, error) {
	const headerBytes = 16
	file, err := os.Open(filepath.Join(imagesFolder, name))
	if err != nil {
		return nil, fmt.Errorf("%w: install dataset-fashion-mnist", err)
	}
	defer file.Close()
	r, err := gzip.NewReader(file)
	if err != nil {
		return nil, err
	}
	data := make([]byte, headerBytes+count*pixels)
	_, err = io.ReadFull(r, data)
	return slices.Collect(slices.Chunk(data[headerBytes:], pixels)), err
}

func asVector(image []byte) string {
	vector := make([]byte, 0, 4*len(image))
	for _, pixel := range image {
		vector = binary.LittleEndian.AppendUint32(vector, math.Float32bits(float32(pixel)))
	}
	return string(vector)
}

// trueNeighbours compares each query with every step-th image.
func trueNeighbours(images, queries [][]byte, step int) (truth [][]int) {
	type neighbour struct{ image, distance int }
	for _, query := range queries {
		best := slices.Repeat([]neighbour{{-1, math.MaxInt}}, neighbours)
		for i := 0; i < len(images); i += step {
			distance, limit := 0, best[neighbours-1].distance
			for row := 0; row < pixels && distance < limit; row += 28 {
				a, b := (*[28]byte)(images[i][row:]), (*[28]byte)(query[row:])
				for j := range a {
					distance += (int(a[j]) - int(b[j])) * (int(a[j]) - int(b[j]))
				}
			}
			if distance < limit {
				best[neighbours-1] = neighbour{i, distance}
				slices.SortFunc(best, func(a, b neighbour) int { return cmp.Compare(a.distance, b.distance) })
			}
		}
		truth = append(truth, nil)
		for _, n := range best {
			truth[len(truth)-1] = append(truth[len(truth)-1], n.image)
		}
	}
	return truth
}

// knnSearcher finds the neighbours of the first n queries, and says how long that took.
type knnSearcher func(ef, n int) (found [][]int, took time.Duration, err error)

func (search knnSearcher) recall(ef int, truth [][]int) (float64, error) {
	found, _, err := search(ef, len(truth))
	hits := 0
	for i := range found {
		hits += len(slices.DeleteFunc(found[i], func(image int) bool { return !slices.Contains(truth[i], image) }))
	}
	return float64(hits) / float64(neighbours*len(truth)), err
}

func (search knnSearcher) tune(truth [][]int) (ef int, recall float64, err error) {
	for _, ef = range efforts {
		if recall, err = search.recall(ef, truth); err != nil || recall >= wantedRecall {
			return ef, recall, err
		}
	}
	return ef, recall, fmt.Errorf("the recall stays at %.3f", recall)
}

// vectorPeer is a program that holds a graph in its own process. docs/performance.md has its protocol.
type vectorPeer struct {
	*exec.Cmd
	in  io.WriteCloser
	out *bufio.Reader
}

func (l *lab) startVectorPeer(images, queries [][]byte) (p vectorPeer, err error) {
	path := filepath.Join(l.dir, "images")
	if err := os.WriteFile(path, slices.Concat(slices.Concat(images, queries)...), 0o600); err != nil {
		return p, err
	}
	p.Cmd = exec.CommandContext(l.ctx, "taskset", "--cpu-list", string(l.serverCore), l.vectorPeer, path, strconv.Itoa(len(images)), graphM, graphEffort)
	p.in, _ = p.StdinPipe()
	out, _ := p.StdoutPipe()
	p.out = bufio.NewReader(out)
	return p, p.Start()
}

func (p vectorPeer) ask(request string) (answer []string, took time.Duration, err error) {
	start := time.Now()
	fmt.Fprintln(p.in, request)
	line, err := p.out.ReadString('\n')
	return strings.Fields(line), time.Since(start), err
}

func (p vectorPeer) search(ef, n int) (found [][]int, took time.Duration, _ error) {
	answer, _, err := p.ask(fmt.Sprintf("search %d %d", ef, n))
	if err != nil || len(answer) != 1+n*neighbours {
		return nil, 0, errors.Join(err, errors.New("the peer has not answered every query"))
	}
	for _, number := range answer[1:] {
		if len(found) == 0 || len(found[len(found)-1]) == neighbours {
			found = append(found, nil)
		}
		image, _ := strconv.Atoi(number)
		found[len(found)-1] = append(found[len(found)-1], image)
	}
	took, err = time.ParseDuration(answer[0] + "s")
	return found, took, err
}

func (l *lab) knnSearcher(s *server, filter string, queries [][]byte) knnSearcher {
	const clients = 8
	return func(ef, n int) (found [][]int, took time.Duration, err error) {
		found = make([][]int, n)
		query := fmt.Sprintf("%s=>[KNN %d @v $v EF_RUNTIME %d]", filter, neighbours, ef)
		took, err = sendAll(s, n, clients, 1, func(i int) []string {
			return []string{"FT.SEARCH", "images", query, "PARAMS", "2", "v", asVector(queries[i]), "NOCONTENT"}
		}, func(i int, reply resp.Value) {
			for _, key := range reply.Elements[1:] {
				image, _ := strconv.Atoi(key.Text)
				found[i] = append(found[i], image)
			}
		})
		return found, took, err
	}
}

// loadImages writes every step-th image, and returns when the graph has them.
func (l *lab) loadImages(s *server, images [][]byte, step int) error {
	_, err := sendAll(s, (len(images)+step-1)/step, 1, 32, func(i int) []string {
		return []string{"HSET", strconv.Itoa(i * step), "v", asVector(images[i*step]), "percentile", strconv.Itoa(i * step % 100)}
	}, nil)
	return errors.Join(err, l.awaitIndexed(s, "images"))
}

// growthDuring returns the CPU time and the memory that a process takes for some work.
func growthDuring(pid int, work func() error) (seconds, bytes float64, _ error) {
	cpuBefore, err1 := cpuTime(pid)
	before, err2 := residentBytes(pid)
	err3 := work()
	cpuAfter, err4 := cpuTime(pid)
	after, err5 := residentBytes(pid)
	return (cpuAfter - cpuBefore).Seconds(), after - before, errors.Join(err1, err2, err3, err4, err5)
}

// vectors compares an HNSW index, through the network, with a library in its own process.
func vectors(l *lab) ([]row, error) {
	images, err1 := readImages("train-images-idx3-ubyte.gz", l.scaled(60_000))
	queries, err2 := readImages("t10k-images-idx3-ubyte.gz", max(l.scaled(timedQueries), checkedQueries))
	s, err3 := l.start(slotdServer, l.serverCore)
	if err := errors.Join(err1, err2, err3); err != nil {
		return nil, err
	}
	truth, searchers, pids := trueNeighbours(images, queries[:checkedQueries], 1), []knnSearcher{l.knnSearcher(s, "*", queries)}, []int{s.PID()}
	builders := []func() error{func() error {
		create := "FT.CREATE images SCHEMA percentile NUMERIC v VECTOR HNSW 10 TYPE FLOAT32 DIM 784 DISTANCE_METRIC L2 M " + graphM + " EF_CONSTRUCTION " + graphEffort
		return errors.Join(sendOne(s, strings.Fields(create)...), l.loadImages(s, images, 1))
	}}
	if l.vectorPeer != "" {
		peer, err := l.startVectorPeer(images, queries)
		if err != nil {
			return nil, err
		}
		defer func() { _, _ = peer.in.Close(), peer.Wait() }()
		if _, _, err := peer.ask("ready"); err != nil {
			return nil, err
		}
		searchers, pids = append(searchers, peer.search), append(pids, peer.Process.Pid)
		builders = append(builders, func() error {
			_, _, err := peer.ask("build")
			return err
		})
	}
	unmeasured := slotdOnly(math.NaN())
	build, memory, efs, recalls := unmeasured, unmeasured, unmeasured, unmeasured
	for which, search := range searchers {
		build[which], memory[which], err1 = growthDuring(pids[which], builders[which])
		var ef int
		if ef, recalls[which], err2 = search.tune(truth); err1 != nil || err2 != nil {
			return nil, errors.Join(err1, err2)
		}
		efs[which] = float64(ef)
	}
	type round struct{ rate, cpu float64 }
	rounds, err := inTurns(l.rounds, func(which, _ int) (r round, err error) {
		if which >= len(searchers) {
			return round{math.NaN(), math.NaN()}, nil
		}
		var took time.Duration
		r.cpu, _, err = growthDuring(pids[which], func() (err error) {
			_, took, err = searchers[which](int(efs[which]), len(queries))
			return err
		})
		return round{float64(len(queries)) / took.Seconds(), r.cpu / float64(len(queries))}, err
	})
	if err != nil {
		return nil, err
	}
	rates, costs := medians(rounds, func(r round) float64 { return r.rate }), medians(rounds, func(r round) float64 { return r.cpu })
	changed, err := l.recallAfterChanges(s, images, queries, int(efs[slotdServer]))
	return append([]row{
		measure("least EF for a recall@10 of 0.99", plainCount, efs), measure("the recall there", percent, recalls),
		measure("queries a second there", plainCount, rates).ratioAtLeast(0.8), measure("CPU for a query", microseconds, costs),
		measure("CPU to build the index", seconds, build).ratioAtMost(1.5), measure("its memory, with the keys", megabytes, memory).ratioAtMost(1.3),
	}, changed...), err
}

func (l *lab) recallAfterChanges(s *server, images, queries [][]byte, ef int) ([]row, error) {
	filtered, err1 := l.knnSearcher(s, "@percentile:[0 0]", queries).recall(ef, trueNeighbours(images, queries[:checkedQueries], 100))
	for i := 0; i < len(images); i += 2 { // a mirrored image is a new one of the same kind
		for line := range slices.Chunk(images[i], 28) {
			slices.Reverse(line)
		}
	}
	err2 := l.loadImages(s, images, 2)
	replaced, err3 := l.knnSearcher(s, "*", queries).recall(ef, trueNeighbours(images, queries[:checkedQueries], 1))
	return []row{
		measure("recall with a filter that keeps 1%", percent, slotdOnly(filtered)).atLeast(0.95),
		measure("recall after half the vectors are replaced", percent, slotdOnly(replaced)).atLeast(0.95),
	}, errors.Join(err1, err2, err3)
}
