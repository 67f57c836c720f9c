package simulator

import (
	"fmt"
	"net/netip"
	"slices"
	"time"
)

// giveSeeds reads "x y > a b".
func (c *Cluster) giveSeeds(words []string) error {
	at := slices.Index(words, ">")
	if at < 0 || at == len(words)-1 {
		return scriptError(`">" and the seeds are missing`)
	}
	seekers, err := c.allNamed(words[:at])
	if err != nil {
		return err
	}
	seeds, err := c.allNamed(words[at+1:])
	if err != nil {
		return err
	}
	for _, s := range seekers {
		first := len(s.seeds) == 0
		if s.seeds = seeds; first && s.Running() {
			s.followSeeds()
		}
	}
	return nil
}

func (c *Cluster) allNamed(names []string) (servers []*server, err error) {
	if slices.Equal(names, []string{"all"}) {
		return slices.Clone(c.servers), nil
	}
	for _, name := range names {
		s, err := c.named(name)
		if err != nil {
			return nil, err
		}
		servers = append(servers, s)
	}
	return servers, nil
}

// followSeeds tries the seeds about once a second, until the process ends.
func (s *server) followSeeds() {
	world := s.cluster.world
	if present, needed := s.machine.NeedsSeeds(); needed {
		for _, seed := range s.seeds {
			if addr := seed.settings.Address; !slices.Contains(present, netip.AddrPortFrom(addr.IP, addr.Port)) {
				s.After(world.Between(0, 10*time.Millisecond), func() {
					s.machine.Seek(s.Now(), addr.Bus())
					s.flush()
				})
			}
		}
	}
	s.After(time.Second, s.followSeeds)
}

func (c *Cluster) isOneCluster() error {
	var first *server
	for _, s := range c.servers {
		switch {
		case !s.Running():
		case first == nil:
			first = s
		case s.stored.Cluster != first.stored.Cluster:
			return fmt.Errorf("%s is in cluster %x, and %s in %x", s.name, s.stored.Cluster, first.name, first.stored.Cluster)
		}
	}
	return nil
}
