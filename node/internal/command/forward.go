package command

// These serve a worker that forwards a client's requests rather than run them.

// Wake has the client served soon. Any goroutine may call it.
func (c *Client) Wake() { c.transport.Wake() }

// InputEnded reports whether EndInput has been called.
func (c *Client) InputEnded() bool { return c.inputEnded }
