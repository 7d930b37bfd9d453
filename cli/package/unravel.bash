# Completion for bash. The commands and options come from unravel's own help.
# shellcheck shell=bash
_unravel() {
    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} command=${COMP_WORDS[1]} choices=
    if ((COMP_CWORD == 1)); then
        choices=$("$1" --help | sed -n '/^For example/q; s/^  \([a-z+]*\) .*/\1/p')
    elif [[ " ${COMP_WORDS[*]:2:COMP_CWORD-2} " == *' -- '* ]]; then
        choices=
    elif [[ $word == -* ]]; then
        choices=$("$1" "$command" --help 2>/dev/null | grep -oE -- '^ +(-[a-z], ?)?--[a-z-]+' | grep -oE -- '--[a-z-]+')
    elif [[ $previous =~ ^--[a-z-]+$ ]]; then
        choices=$("$1" "$command" --help 2>/dev/null | sed -n "s/^  $previous \([a-z0-9]*|[a-z0-9|]*\).*/\1/p" | tr '|' ' ')
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _unravel unravel
