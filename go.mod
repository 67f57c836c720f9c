module github.com/slotd/slotd

go 1.26
