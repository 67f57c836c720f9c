package config

// followDir completes a change of dir at run time. Only the data files move:
// any other relative path is pinned to the file that it meant.
func (c *Config) followDir(old *Config) (err error) {
	if c.Dir, err = existingDir(old.Path(c.Dir)); err != nil || c.Dir == old.Dir {
		return err
	}
	for s := range allSettings {
		unused := s.name == "cluster-config-file" && !c.ClusterEnabled
		if s.value.syntax != path.syntax || s.name == "dir" || unused {
			continue
		}
		if name := s.value.format(c); name == s.value.format(old) {
			if err := s.value.parse(c, old.Path(name)); err != nil {
				return err
			}
		}
	}
	return nil
}
