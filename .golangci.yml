version: "2"

run:
  timeout: 20m
  build-tags: [peers, chaos, upgrade]

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - asciicheck
    - bidichk
    - copyloopvar
    - durationcheck
    - errname
    - errorlint
    - exhaustive
    - gocheckcompilerdirectives
    - gocritic
    - gocyclo
    - intrange
    - makezero
    - misspell
    - nilerr
    - nolintlint
    - predeclared
    - reassign
    - revive
    - unconvert
    - usetesting
    - wastedassign
  settings:
    exhaustive:
      # A switch names every member of an enumeration, or says what becomes of the rest.
      default-signifies-exhaustive: true
    gocyclo:
      min-complexity: 30
    govet:
      enable: [nilness, unusedwrite]
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-as-argument
          arguments: [{allow-types-before: "*testing.T,testing.TB"}]
        - name: early-return
        - name: error-return
        - name: exported
        - name: increment-decrement
        - name: indent-error-flow
        - name: package-comments
        - name: range
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code
        - name: use-any
        - name: var-declaration
    staticcheck:
      # ST1005: error texts that reach clients are Redis's, capitals and all.
      # ST1000, ST1020-22: revive checks the comments.
      checks: [all, -ST1000, -ST1005, -ST1020, -ST1021, -ST1022, -QF1001, -QF1008]
  exclusions:
    rules:
      # A message that cannot be printed has nowhere else to go.
      - linters: [errcheck]
        text: 'fmt\.Fprint(f|ln)?`'
      # Clients still route by CLUSTER SLOTS, so the tests do too.
      - linters: [staticcheck]
        path: _test\.go
        text: 'ClusterSlots is deprecated'
      # A deferred Close releases what was only read, or was synced before.
      - linters: [errcheck]
        source: '^\s*defer .*\.Close\(\)'
      - linters: [errcheck]
        path: _test\.go
        text: '\.Close`'

formatters:
  enable: [gofmt, goimports]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
