"""Files: demonstrations, requests, scenes, results and skills."""
