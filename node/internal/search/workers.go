package search

import "time"

// maxWorkerIdle is how long a goroutine waits for more work.
const maxWorkerIdle = time.Second

// Go runs work on another goroutine. It reuses one if it can, as growing a new stack costs a tenth of a quick query.
func (s *Service) Go(work func()) {
	select {
	case s.idleWorkers <- work:
	default:
		go s.runWorker(work)
	}
}

func (s *Service) runWorker(work func()) {
	idle := time.NewTicker(maxWorkerIdle)
	defer idle.Stop()
	work()
	for used := false; ; {
		select {
		case work := <-s.idleWorkers:
			work()
			used = true
		case <-idle.C:
			if !used {
				return
			}
			used = false
		case <-s.ctx.Done():
			return
		}
	}
}
