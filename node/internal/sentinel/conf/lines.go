package conf

import (
	"maps"
	"slices"
	"strconv"
)

// Lines returns the words of the sentinel lines from which Parse, and Redis, get the state back.
func (s *State) Lines() [][]string {
	var lines [][]string
	add := func(words ...string) { lines = append(lines, words) }
	add("myid", s.ID)
	add("current-epoch", strconv.FormatInt(s.Epoch, 10))
	var unset Globals
	for _, setting := range fileSettings {
		if value := setting.Get(&s.Globals); value == "no" || value != setting.Get(&unset) {
			add(setting.Name, value)
		}
	}
	for _, p := range s.Primaries {
		add("monitor", p.Name, p.Addr.Host, strconv.Itoa(p.Addr.Port), strconv.Itoa(p.Quorum))
		for _, setting := range PrimarySettings {
			if value := setting.Get(&p.Options); setting.Name != quorumSetting.Name && value != setting.Get(&Options{}) {
				add(setting.Name, p.Name, value)
			}
		}
		for _, command := range slices.Sorted(maps.Keys(p.Renamed)) {
			add("rename-command", p.Name, command, p.Renamed[command])
		}
		add("config-epoch", p.Name, strconv.FormatInt(p.ConfigEpoch, 10))
		add("leader-epoch", p.Name, strconv.FormatInt(p.VoteEpoch, 10))
		for _, replica := range p.Replicas {
			add("known-replica", p.Name, replica.Host, strconv.Itoa(replica.Port))
		}
		for _, peer := range p.Peers {
			add("known-sentinel", p.Name, peer.Addr.Host, strconv.Itoa(peer.Addr.Port), peer.ID)
		}
	}
	return lines
}
