"""salign psiblast"""

from ..blast.flags import search_command

command = search_command("psiblast")
