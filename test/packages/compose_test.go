package packages

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/slotd/slotd/test/internal/shell"
)

func TestComposeClusterServesAClient(t *testing.T) {
	sh, first := clone(t), shell.TenPorts(t)
	project := fmt.Sprint("slotdtest", os.Getpid())
	image := "slotd:" + project
	sh.Env = []string{"COMPOSE_PROJECT_NAME=" + project, "IMAGE=" + image, fmt.Sprint("PORT_PREFIX=", first/10)}
	t.Cleanup(func() {
		sh.Run("make", "compose-down", "COMPOSE_DOWN=--volumes")
		sh.Run("docker", "rmi", image)
	})
	sh.Expect("Done.", "make", "compose-up")

	port := fmt.Sprint(first)
	sh.Expect("NOAUTH", "redis-cli", "-p", port, "PING")
	password := regexp.MustCompile(`PASSWORD=(\w+)`).FindStringSubmatch(sh.Read("deploy/compose/.env"))[1]
	sh.Env = append(sh.Env, "REDISCLI_AUTH="+password)
	keys := []string{"a", "b", "c"} // one for each shard
	for _, key := range keys {
		sh.Expect("OK", "redis-cli", "-c", "-p", port, "SET", key, "value of "+key)
	}
	// clustertool works from the host too, through the announced addresses.
	sh.Await(fmt.Sprint("127.0.0.1:", first+5), "bin/image/clustertool", "check", "127.0.0.1:"+port)

	sh.Expect("event_loops:1\r", "redis-cli", "-p", port, "INFO", "server") // the limit is one core
	container := strings.Fields(sh.Run("docker", "ps", "--quiet", "--filter", "label=com.docker.compose.project="+project))[0]
	sh.Expect("65532:65532 healthy", "docker", "inspect", "--format", "{{.Config.User}} {{.State.Health.Status}}", container)
	sh.Run("docker", "exec", container, "slotd", "probe", "healthz")

	// New containers on a new network find each other, and their data.
	sh.Run("make", "compose-down")
	sh.Expect("Nothing to do", "make", "compose-up")
	for _, key := range keys {
		sh.Await("value of "+key, "redis-cli", "-c", "-p", port, "GET", key)
	}
}
