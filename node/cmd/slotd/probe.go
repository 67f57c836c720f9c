package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/node/internal/config"
)

const (
	probeTimeout   = 5 * time.Second
	maxAnswerBytes = 1 << 10
)

// probe is the health check of an image that has no other program to make one.
func probe(args []string) error {
	if len(args) == 0 || args[0] != "healthz" && args[0] != "readyz" {
		return errors.New("usage: slotd probe healthz|readyz [file] [--name value ...]")
	}
	cfg, err := config.LoadWith(args[1:], os.Environ(), "")
	if err != nil {
		return err
	}
	if cfg.HTTPPort == 0 || len(cfg.HTTPAddrs()) == 0 {
		return errors.New("probe needs the node's http-port: give it the file, flags or environment that the node has")
	}
	// A transport of its own, as the default one obeys HTTP_PROXY.
	client := http.Client{Timeout: probeTimeout, Transport: &http.Transport{}}
	for _, addr := range cfg.HTTPAddrs() {
		var response *http.Response
		// A wildcard address is dialled as this machine.
		if response, err = client.Get("http://" + net.JoinHostPort(addr.Host, strconv.Itoa(cfg.HTTPPort)) + "/" + args[0]); err != nil {
			continue
		}
		answer, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
		if err = errors.Join(err, response.Body.Close()); err == nil && response.StatusCode != http.StatusOK {
			err = fmt.Errorf("/%s answers %d %q", args[0], response.StatusCode, strings.TrimSpace(string(answer)))
		}
		return err
	}
	return err
}
