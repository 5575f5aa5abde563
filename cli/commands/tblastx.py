"""salign tblastx"""

from ..blast.flags import search_command

command = search_command("tblastx")
