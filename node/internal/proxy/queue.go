package proxy

// maxKeptQueue is the capacity above which an empty queue lets go of its array.
const maxKeptQueue = 4096

// queue holds requests in order.
type queue struct {
	requests []*request
	head     int
}

func (q *queue) len() int        { return len(q.requests) - q.head }
func (q *queue) all() []*request { return q.requests[q.head:] }
func (q *queue) first() *request { return q.requests[q.head] }

func (q *queue) push(r *request) {
	if len(q.requests) == cap(q.requests) && q.head > q.len() {
		n := copy(q.requests, q.all())
		clear(q.requests[n:])
		q.requests, q.head = q.requests[:n], 0
	}
	q.requests = append(q.requests, r)
}

func (q *queue) pop() *request {
	r := q.first()
	q.requests[q.head] = nil
	if q.head++; q.len() == 0 {
		if q.requests, q.head = q.requests[:0], 0; cap(q.requests) > maxKeptQueue {
			q.requests = nil
		}
	}
	return r
}
