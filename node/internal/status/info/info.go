// Package info assembles the reply to INFO from the parts of a node that each
// know some of it.
package info

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Section is a heading of the report.
type Section uint8

// The sections, in the order in which they are reported.
const (
	Server Section = iota
	Clients
	Memory
	Persistence
	Stats
	Replication
	CPU
	Modules
	CommandStats
	ErrorStats
	LatencyStats
	Cluster
	Keyspace
	Sentinel
	sections
)

var titles = [sections]string{
	"Server", "Clients", "Memory", "Persistence", "Stats", "Replication", "CPU", "Modules",
	"Commandstats", "Errorstats", "Latencystats", "Cluster", "Keyspace", "Sentinel",
}

func (s Section) selectedBy(name string) bool {
	switch strings.ToLower(name) {
	case "all", "everything":
		return true
	case "default":
		return s != CommandStats && s != LatencyStats
	}
	return strings.EqualFold(name, titles[s])
}

// Sources holds the functions that write each section. They are all added
// before the node serves. They run on an event loop, beside other commands, so they
// guard their own state and must not wait.
type Sources struct {
	writers [sections][]func(*Report)
	omitted [sections]bool
}

// Add has write called for a section, after those added before it.
func (s *Sources) Add(section Section, write func(*Report)) {
	s.writers[section] = append(s.writers[section], write)
}

// KeepOnly leaves the other sections out of the report, as a sentinel does.
func (s *Sources) KeepOnly(kept ...Section) {
	for section := range sections {
		s.omitted[section] = !slices.Contains(kept, section)
	}
}

func (s *Sources) has(section Section) bool {
	return !s.omitted[section] && (section != Sentinel || len(s.writers[section]) > 0)
}

// Render returns the sections with the given names, or the default ones.
func (s *Sources) Render(names ...string) string {
	if len(names) == 0 {
		names = []string{"default"}
	}
	const usualBytes = 7 << 10
	var r Report
	r.text.Grow(usualBytes)
	for section := range sections {
		if !s.has(section) || !slices.ContainsFunc(names, section.selectedBy) {
			continue
		}
		if r.text.Len() > 0 {
			r.text.WriteString("\r\n")
		}
		r.text.WriteString("# " + titles[section] + "\r\n")
		for _, write := range s.writers[section] {
			write(&r)
		}
	}
	return r.text.String()
}

// Report collects lines of the form name:value.
type Report struct {
	text strings.Builder
	line []byte
}

// Text adds a field. Line breaks become spaces, so no value can forge another field.
func (r *Report) Text(name, value string) {
	r.field(name, "", []byte(value))
}

func (r *Report) field(name, suffix string, value []byte) {
	line := append(append(append(append(r.line[:0], name...), suffix...), ':'), value...)
	for i, b := range line {
		if b == '\r' || b == '\n' {
			line[i] = ' '
		}
	}
	line = append(line, '\r', '\n')
	r.line = line
	r.text.Write(r.line)
}

// Lines adds fields that are formatted already.
func (r *Report) Lines(lines string) { r.text.WriteString(lines) }

// String returns the fields, a line each.
func (r *Report) String() string { return r.text.String() }

// Textf adds a field with a formatted value.
func (r *Report) Textf(name, format string, args ...any) { r.Text(name, fmt.Sprintf(format, args...)) }

// Int adds a number.
func (r *Report) Int(name string, value int) { r.Int64(name, int64(value)) }

// Int64 adds a number.
func (r *Report) Int64(name string, value int64) {
	var digits [20]byte
	r.field(name, "", strconv.AppendInt(digits[:0], value, 10))
}

// Float adds a number with so many decimals.
func (r *Report) Float(name string, value float64, decimals int) {
	var digits [32]byte
	r.field(name, "", strconv.AppendFloat(digits[:0], value, 'f', decimals, 64))
}

// Percent adds a share of 1 as a percentage.
func (r *Report) Percent(name string, share float64) {
	r.Text(name, strconv.FormatFloat(100*share, 'f', 2, 64)+"%")
}

// Bool adds 1 or 0.
func (r *Report) Bool(name string, value bool) {
	if value {
		r.Text(name, "1")
	} else {
		r.Text(name, "0")
	}
}

// Size adds a number of bytes, and then the same for people under name_human.
func (r *Report) Size(name string, bytes int64) {
	r.Int64(name, bytes)
	r.field(name, "_human", []byte(HumanSize(bytes)))
}

// HumanSize writes a number of bytes as in 512B or 1.50M.
func HumanSize(bytes int64) string {
	if bytes < 1024 {
		return strconv.FormatInt(bytes, 10) + "B"
	}
	size, units := float64(bytes)/1024, "KMGTPE"
	for size >= 1024 {
		size, units = size/1024, units[1:]
	}
	return strconv.FormatFloat(size, 'f', 2, 64) + units[:1]
}
