"""salign tblastn"""

from ..blast.flags import search_command

command = search_command("tblastn")
