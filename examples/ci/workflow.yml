# Copy this to .github/workflows/, and Cassay's repository to .github/cassay, for instance as a submodule.
name: Firmware diff
on: pull_request

permissions:
  contents: read
  pull-requests: write
  security-events: write

jobs:
  diff:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          submodules: recursive
      - run: sudo apt-get update && sudo apt-get install -y gcc-avr avr-libc clang
      - id: cassay
        uses: ./.github/cassay
        with:
          build: make
          options: --time 10m
      - uses: github/codeql-action/upload-sarif@v3
        with:
          sarif_file: ${{ steps.cassay.outputs.sarif }}
      - run: gh pr comment "$NUMBER" --body-file "$REPORT"
        env:
          GH_TOKEN: ${{ github.token }}
          NUMBER: ${{ github.event.pull_request.number }}
          REPORT: ${{ steps.cassay.outputs.markdown }}
