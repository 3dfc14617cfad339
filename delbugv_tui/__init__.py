"""DelBugV shrinks a verification query while a verifier's bug survives."""
