name: Cassay diff
description: Tells which functions of C or C++ firmware a change alters, whether they still do the same, and what they cost.
branding:
  icon: cpu
  color: blue

inputs:
  build:
    description: The shell command that builds the firmware, such as "make". Without it, compile_commands.json or the plain sources are used.
    default: ''
  base:
    description: The revision to compare with. By default it is the base of the pull request, or the commit before the push.
    default: ''
  options:
    description: More options of "cassay diff", as a shell would read them, such as "--time 10m --shard 2/8".
    default: ''
  working-directory:
    description: The folder in which the build runs.
    default: .
  fail-on:
    description: 'When the step fails: "error" if the check could not run, "differs" also if behaviour has changed, "unknown" also if a verdict is missing.'
    default: error

outputs:
  verdict:
    description: identical, same, differs or unknown.
    value: ${{ steps.diff.outputs.verdict }}
  flash:
    description: The bytes of flash that the change adds.
    value: ${{ steps.diff.outputs.flash }}
  ram:
    description: The bytes of RAM that the change adds.
    value: ${{ steps.diff.outputs.ram }}
  markdown:
    description: The path of the report in Markdown, for a comment.
    value: ${{ steps.diff.outputs.markdown }}
  sarif:
    description: The path of the report in SARIF, for code scanning.
    value: ${{ steps.diff.outputs.sarif }}
  json:
    description: The path of the report in JSON.
    value: ${{ steps.diff.outputs.json }}

runs:
  using: composite
  steps:
    - name: Build Cassay
      shell: bash
      working-directory: ${{ github.action_path }}
      run: npm ci --no-audit --no-fund
    - name: Check the change
      id: diff
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      # Inputs go through the environment, so that no text of a pull request becomes part of a script.
      env:
        CASSAY_BUILD: ${{ inputs.build }}
        CASSAY_BASE: ${{ inputs.base || github.event.pull_request.base.sha || github.event.before }}
        CASSAY_OPTIONS: ${{ inputs.options }}
        CASSAY_FAIL_ON: ${{ inputs.fail-on }}
      run: node "$GITHUB_ACTION_PATH/dist/ui/action/main.js"
