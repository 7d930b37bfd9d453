#compdef unravel
# Completion for zsh. The commands and options come from unravel's own help.
local -a choices
if (( CURRENT == 2 )); then
    choices=(${(f)"$($words[1] --help | sed -n '/^For example/q; s/^  \([a-z+]*\)  */\1:/p')"})
    _describe command choices
elif (( ${words[(i)--]} < CURRENT )); then
    _files
elif [[ $PREFIX == -* ]]; then
    choices=(${(f)"$($words[1] $words[2] --help 2>/dev/null | sed -nE 's/^ +(-[a-z], ?)?(--[a-z-]+)( [^ ]+)? */\2:/p')"})
    _describe option choices
else
    [[ $words[CURRENT-1] =~ '^--[a-z-]+$' ]] &&
        choices=(${(s:|:)"$($words[1] $words[2] --help 2>/dev/null | sed -n "s/^  $words[CURRENT-1] \([a-z0-9]*|[a-z0-9|]*\).*/\1/p")"})
    if (( $#choices )); then
        compadd -a choices
    else
        _files
    fi
fi
