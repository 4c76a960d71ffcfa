#!/bin/sh
# hook.sh ready|begin|ask|answer|end [AGENT]: tells the host where an agent's turn stands, and waits
# for its checkpoint, if it gets one. Stdin is the agent's JSON, or empty. Whatever goes wrong here,
# the agent goes on.

request=$(jq -cs --arg step "$1" --arg agent "${2-}" '
def text(most): . // "" | tostring | .[:most];
.[0] // {} | {
  method: "turn", step: $step, agent: $agent, event: .hook_event_name,
  conversation: (.session_id | text(40)),
  prompt: (.prompt | text(300)),
  question: (
    .question // (.tool_input.questions[0] | .question // .title)? //
      (select(.mcp_server_name) | .message) // "" | text(200)
  )
}' 2>/dev/null) || request="{\"method\":\"turn\",\"step\":\"$1\"}"

# shellcheck disable=SC1091
. /etc/asylum/bridge.sh
answer=$(ask_host "$request" "${ASYLUM_HOOK_TIMEOUT-10}")
case $answer in '{'*) printf '%s\n' "$answer" ;; esac
