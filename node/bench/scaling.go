//go:build linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/bench/internal/load"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/instance"
	"github.com/slotd/slotd/node/internal/network/connection"
)

const enginePipeline = 64

// engineScaling runs a node in this process, and hands prepared pipelines of
// SET straight to its engine.
func engineScaling(l *lab) ([]row, error) {
	port, err := testproc.Reserve(1)
	if err != nil {
		return nil, err
	}
	defer port.Release()
	cfg, err := config.Load([]string{"--bind", "127.0.0.1", "--port", strconv.Itoa(port.First), "--dir", l.dir, "--save", ""})
	if err != nil {
		return nil, err
	}
	node, err := instance.Start(l.ctx, cfg, slog.New(slog.DiscardHandler))
	if err != nil {
		return nil, err
	}
	defer node.Abort()

	pipelines := shuffledPipelines(load.Set(l.scaled(standardKeys), smallValueBytes))
	if _, err := l.driveEngine(node.Engine, l.loadCore, pipelines, 0); err != nil {
		return nil, err
	}
	var rows []row
	for _, c := range []struct {
		name         string
		backlogBytes int64
		target       float64
	}{{"journal off", 0, 1.7}, {"journal on", 1 << 20, 1.7}} {
		node.Engine.Exclusively(func() { node.Engine.Journal.SetBacklog(c.backlogBytes) })
		rounds, err := inTurns(l.rounds, func(extra, _ int) (float64, error) {
			return l.driveEngineOn(node.Engine, []cores{l.loadCore, l.serverCore}[:1+extra], pipelines)
		})
		if err != nil {
			return nil, err
		}
		rates := medians(rounds, func(rate float64) float64 { return rate })
		rows = append(rows,
			measure(c.name+": SET a second on one goroutine", thousands, slotdOnly(rates[0])),
			measure(c.name+": on two, relative to that", times, slotdOnly(rates[1]/rates[0])).atLeast(c.target))
	}
	return rows, nil
}

func shuffledPipelines(w load.Workload) [][]byte {
	request := w.Request()
	pipelines := make([][]byte, w.Keys/enginePipeline)
	for i, key := range rand.New(rand.NewPCG(1, 1)).Perm(len(pipelines) * enginePipeline) {
		pipeline := &pipelines[i/enginePipeline]
		*pipeline = append(*pipeline, strings.ReplaceAll(request, load.Number, fmt.Sprintf("%012d", key))...)
	}
	return pipelines
}

// driveEngineOn gives each core a goroutine, which starts at another pipeline.
func (l *lab) driveEngineOn(e *engine.Engine, on []cores, pipelines [][]byte) (perSecond float64, _ error) {
	var group errgroup.Group
	rates := make([]float64, len(on))
	for i, core := range on {
		first := i * len(pipelines) / len(on)
		order := slices.Concat(pipelines[first:], pipelines[:first])
		group.Go(func() (err error) {
			rates[i], err = l.driveEngine(e, core, order, l.turn)
			return err
		})
	}
	err := group.Wait()
	for _, rate := range rates {
		perSecond += rate
	}
	return perSecond, err
}

type neverParked struct{}

func (neverParked) Wake() {}

// driveEngine runs every pipeline once, and goes on until a time has passed.
func (l *lab) driveEngine(e *engine.Engine, core cores, pipelines [][]byte, atLeast time.Duration) (perSecond float64, _ error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer func() { _ = pinThread(l.loadCore) }() // where the thread was
	if err := pinThread(core); err != nil {
		return 0, err
	}
	worker, client := e.NewWorker(), e.NewClient(neverParked{}, connection.Origin{})
	defer worker.Close()
	defer worker.Disconnect(client)

	want := bytes.Repeat([]byte("+OK\r\n"), enginePipeline)
	start, served := time.Now(), 0
	for ; served < len(pipelines) || time.Since(start) < atLeast; served++ {
		if _, got, _ := worker.Serve(client, pipelines[served%len(pipelines)]); !bytes.Equal(got, want) {
			return 0, fmt.Errorf("the engine answers %.100q", got)
		}
	}
	return float64(served*enginePipeline) / time.Since(start).Seconds(), nil
}

func pinThread(core cores) error {
	cpu, err := strconv.Atoi(string(core))
	var set unix.CPUSet
	set.Set(cpu)
	return errors.Join(err, unix.SchedSetaffinity(0, &set))
}
