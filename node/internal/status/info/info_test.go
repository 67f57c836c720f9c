package info

import "testing"

func TestRender(t *testing.T) {
	var s Sources
	s.Add(Keyspace, func(r *Report) { r.Text("path", "a\r\nrole:forged") })
	s.Add(Memory, func(r *Report) { r.Size("small", 1023) })
	s.Add(Memory, func(r *Report) { r.Size("large", 3<<19) })
	const want = "# Memory\r\nsmall:1023\r\nsmall_human:1023B\r\nlarge:1572864\r\nlarge_human:1.50M\r\n" +
		"\r\n# Keyspace\r\npath:a  role:forged\r\n"
	if got := s.Render("KEYSPACE", "memory", "memory", "nosuch"); got != want {
		t.Errorf("got %q", got)
	}
}
