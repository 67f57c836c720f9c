package server

import (
	"errors"
	"fmt"
	"net"

	"github.com/slotd/slotd/node/internal/config"
)

// ListenHTTP binds http-port, by the same rules as the port for clients.
func ListenHTTP(cfg *config.Config) (listeners []net.Listener, _ error) {
	for _, addr := range cfg.HTTPAddrs() {
		listener, err := listenTCP(addr.Host, cfg.HTTPPort)
		if err == nil {
			listeners = append(listeners, listener)
		} else if !addr.Optional || !unavailable(err) {
			closeAll(listeners)
			return nil, fmt.Errorf("cannot serve on http-port %d: %w", cfg.HTTPPort, err)
		}
	}
	if len(listeners) == 0 {
		return nil, errors.New("http-port has no address to listen on: set http-bind")
	}
	return listeners, nil
}
