module github.com/slotd/slotd/test

go 1.26.0
