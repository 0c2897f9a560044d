"""The steps of planning one request. ekmp_ros.planner puts them in order."""
